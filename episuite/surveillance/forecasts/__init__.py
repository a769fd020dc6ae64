"""Forecasts as tables of quantiles: their scores, the persistence baseline and the backtest."""
