"""From a survey of some residents to the traits and needs of them all."""
