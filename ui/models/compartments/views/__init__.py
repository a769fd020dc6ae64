"""Pictures of a population and its regions."""
