"""Who lives there: ages, households, health and the contact network."""
