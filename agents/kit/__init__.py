"""What learners are built from. `infoacq_gym.agents` exports it."""
