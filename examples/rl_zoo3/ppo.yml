# The PPO baseline's settings, for rl_zoo3's --conf-file.
InfoAcqFullFlat-v0: &settings
  env_kwargs: {estimated_cost: true, violation_penalty: 2.5, horizon: 10000000}
  n_envs: 50
  n_timesteps: 100000
  policy: MlpPolicy
  policy_kwargs: {net_arch: []}
  gamma: 0.0
  n_steps: 10
  batch_size: 500
  n_epochs: 4
  learning_rate: lin_0.02

InfoAcqBanditFlat-v0: *settings
