"""Opinion dynamics after HUMAT: who accepts the measures, and how talk and institutions change that."""
