function mpc = grid
% A load centre with one local generator, fed over two long lines and two transformers.
mpc.version = '2';
mpc.baseMVA = 100;

%   bus type  Pd    Qd  Gs  Bs area  Vm  Va  kV zone Vmax Vmin
mpc.bus = [
    1    3     0     0   0   0   1   1   0  400   1  1.1  0.9;  % the remote system
    2    2     0     0   0   0   1   1   0   20   1  1.1  0.9;  % the local generator
    3    1   100    30   0 600   1   1   0  400   1  1.1  0.9;
    4    1     0     0   0   0   1   1   0  130   1  1.1  0.9;
    5    1  1400   370   0   0   1   1   0   20   1  1.1  0.9;  % the load
];

%   bus   Pg  Qg   Qmax   Qmin    Vg  mBase status  Pmax Pmin
mpc.gen = [
    1   1200   0   5000  -5000  1.05   100     1   10000    0;
    2    300   0    300   -100  1.02   100     1     400    0;
];

%  from to  r      x  b  rateA rateB rateC ratio angle status
mpc.branch = [
    1    3  0  0.061  0    0     0     0     0     0     1;
    1    3  0  0.061  0    0     0     0     0     0     1;
    2    3  0  0.030  0    0     0     0     1     0     1;
    3    4  0  0.004  0    0     0     0     1     0     1;
    4    5  0  0.004  0    0     0     0     1     0     1;
];
