"""A metapopulation model: head counts of groups by area and age, who are not followed one by one."""
