"""Maximum likelihood, profile likelihood and posterior sampling."""
