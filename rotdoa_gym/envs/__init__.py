"""The tasks: settings, one batched core, observations, rewards, single and vector environments."""
