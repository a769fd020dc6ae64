"""What every kind of model shares: scenarios, variants, real cases, runs, results and their comparison."""
