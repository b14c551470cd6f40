// The model of Paiva and Pilloni, written from their equations. Counts are in 1e9 and cell weights in 1e-13 g.
data {
  int<lower=1> N;
  int<lower=1> M;
  array[N] int<lower=1, upper=M> condition;
  matrix[N, 6] change;  // lactate, sulfate, acetate, bicarbonate, sulfide, cells
  int<lower=0, upper=N> left_out;
  array[6] int<lower=0, upper=1> measured;
  int<lower=1, upper=3> pooling;  // shared, separate, partial
}
transformed data {
  array[N - (left_out > 0)] int kept;
  for (n in 1:size(kept)) kept[n] = n + (left_out > 0 && n >= left_out);
  vector[6] readings = sqrt([2, 2, 2, 2, 2, 1]');
}
parameters {
  vector<lower=0.001>[M] catabolic;
  vector<lower=0.001>[M] anabolic;
  vector<lower=0.1, upper=20>[pooling == 2 ? M : 1] weight;
  vector<lower=0>[pooling == 3] spread;
  vector[pooling == 3 ? M : 0] deviation;
  vector<lower=0>[6] sigma;
}
model {
  catabolic ~ normal(28, 0.5);
  anabolic ~ normal(2, 0.5);
  weight ~ lognormal(log(1.8) + 0.09, 0.3);
  spread ~ normal(0, 0.3);
  deviation ~ std_normal();
  sigma ~ exponential(10);
  vector[M] own = pooling == 2 ? weight : rep_vector(weight[1], M);
  if (pooling == 3) own .*= exp(spread[1] * deviation);
  array[6] vector[M] expected = {
    -(catabolic + anabolic), -0.5 * catabolic, catabolic, catabolic + anabolic / 7, 0.5 * catabolic,
    anabolic / 0.35 * (24.62 * 0.003 * 10) ./ own
  };
  for (m in 1:6) {
    if (measured[m]) change[kept, m] ~ normal(expected[m][condition[kept]], readings[m] * sigma[m]);
  }
}
generated quantities {
  vector[M] biomass_yield = anabolic / 0.35 ./ (catabolic + anabolic);
}
