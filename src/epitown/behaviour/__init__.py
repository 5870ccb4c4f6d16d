"""Opinions: who accepts the measures, and how talk and institutions change that. It follows HUMAT."""
