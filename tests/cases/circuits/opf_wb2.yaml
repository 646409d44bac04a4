# Formulas from leoschleier/sddip: data/01_test_cases/WB2/info/WB2.m
name: opf_wb2
variables: [vr1, vr2, vi2]
constraints:
  - (0.04*(vr2^2 + vi2^2 - (vr2*vr1)) + 0.2*(vi2*vr1))/0.0416 == -3.5
  - (0.2*(vr2^2 + vi2^2 - (vr2*vr1)) - 0.04*(vi2*vr1))/0.0416 == 3.5
  - 0.95 <= vr1 <= 1.05
  - 0.9025 <= vr2^2 + vi2^2 <= 1.1025
  - 0 <= (0.04*(vr1^2 - (vr1*vr2)) + 0.2*(-vr1*vi2))/0.0416 <= 6
  - -4 <= (0.2*(vr1^2 - (vr1*vr2)) - 0.04*(-vr1*vi2))/0.0416 <= 4
map:
  pg1: 100*(0.04*(vr1^2 - (vr1*vr2)) + 0.2*(-vr1*vi2))/0.0416
  qg1: 100*(0.2*(vr1^2 - (vr1*vr2)) - 0.04*(-vr1*vi2))/0.0416
