# The SAC baseline's settings, for rl_zoo3's --conf-file.
InfoAcqFullFlat-v0: &settings
  env_kwargs: {estimated_cost: true, violation_penalty: 2.5, horizon: 10000000}
  n_envs: 50
  n_timesteps: 100000
  policy: MlpPolicy
  policy_kwargs: {net_arch: {pi: [], qf: [64, 64]}}
  gamma: 0.0
  train_freq: 2
  batch_size: 512
  buffer_size: 100000
  learning_starts: 1000
  ent_coef: 0.001
  learning_rate: lin_0.01

InfoAcqBanditFlat-v0: *settings
