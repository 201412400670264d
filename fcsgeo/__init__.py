"""Plan EV fast-charging stations from roads, population and traffic counts."""
