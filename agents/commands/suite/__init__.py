"""`rotdoa-evaluate --suite`: finding a policy's runs, playing them, and reporting the scores."""
