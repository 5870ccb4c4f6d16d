"""Groups by area and age, counted and not followed one by one."""
