function mpc = three_bus
% Shuffled bus numbers, an isolated bus, two units on a bus, a unit and a branch out of service,
% a phase shifter, a series capacitor, a negative load, infinite limits, no costs, a 250 MVA base.
mpc.version = '2';
mpc.baseMVA = 250;
mpc.bus = [
	700	1	180	40	0	10	1	1	0	220	1	1.1	0.9;
	12	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	99	4	5	0	0	0	1	1	0	220	1	1.1	0.9;
	305	2	-20	5	0	0	1	1	0	220	1	1.1	0.9;
];
mpc.gen = [
	305	50	0	40	-40	1.01	100	1	80	0;
	305	30	0	40	-40	1.01	100	0	80	0;
	12	60	0	Inf	-Inf	1.02	100	1	Inf	0;
	305	20	0	Inf	-Inf	1.01	100	1	40	0;
];
mpc.branch = [
	12	700	0.01	0.12	0.04	0	0	0	0	0	1	-360	360;
	12	700	0.01	0.12	0.04	0	0	0	0	0	0	-360	360;
	305	700	0	0.10	0	0	0	0	1.02	3	1	-360	360;
	12	305	0.01	0.08	0.02	0	0	0	0	0	1	-360	360;
	12	305	0	-0.9	0	0	0	0	0	0	1	-360	360;
];
