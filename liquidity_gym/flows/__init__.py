"""Who trades: schedules, regimes, traders who react, and replays."""
