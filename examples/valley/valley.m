function mpc = valley
% An invented grid for the manual's walk-through: hills with cheap power, and a town that imports it.
mpc.version = '2';
mpc.baseMVA = 100;

%  bus type   Pd   Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
     1    3    0    0  0  0    1  1  0     20    1 1.06 0.94;
     2    2    0    0  0  0    1  1  0     20    1 1.06 0.94;
     3    2    0    0  0  0    2  1  0     20    1 1.06 0.94;
     4    2    0    0  0  0    2  1  0     20    1 1.06 0.94;
     5    1   80   20  0  0    1  1  0    220    1 1.06 0.94;
     6    1  120   30  0  0    1  1  0    220    1 1.06 0.94;
     7    1  260   70  0 30    2  1  0    220    1 1.06 0.94;
     8    1  140   35  0  0    2  1  0    220    1 1.06 0.94;
];

%  bus   Pg Qg Qmax Qmin   Vg mBase status Pmax Pmin
mpc.gen = [
     1  220  0  200 -120 1.03   100      1  350   50;
     2  150  0  140  -80 1.03   100      1  250   30;
     3  150  0  160  -90 1.03   100      1  280   40;
     4   85  0  110  -60 1.03   100      1  180   20;
];

% from to     r     x    b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
     1  5     0 0.030    0   400     0     0     1     0      1   -360    360;
     2  6     0 0.040    0   300     0     0     1     0      1   -360    360;
     3  7     0 0.040    0   320     0     0     1     0      1   -360    360;
     4  8     0 0.060    0   220     0     0     1     0      1   -360    360;
     5  6 0.006 0.045 0.08   250     0     0     0     0      1   -360    360;
     5  7 0.012 0.090 0.16   200     0     0     0     0      1   -360    360;
     6  8 0.014 0.100 0.18   200     0     0     0     0      1   -360    360;
     7  8 0.005 0.040 0.07   250     0     0     0     0      1   -360    360;
];

% Each hourly cost is c2 P^2 + c1 P + c0, with P in MW.
mpc.gencost = [
     2 0 0 3 0.020 18 0;
     2 0 0 3 0.030 19 0;
     2 0 0 3 0.025 22 0;
     2 0 0 3 0.045 23 0;
];
