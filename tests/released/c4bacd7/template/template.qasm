OPENQASM 3.0;
// qspc 0.1.0
// options: default
// template: method mux, for real rows
// bit order: little
// layout: 0 1 2
include "stdgates.inc";
qubit[3] q;
input float[64] theta_00;
input float[64] theta_01;
input float[64] theta_02;
input float[64] theta_03;
input float[64] theta_04;
input float[64] theta_05;
input float[64] theta_06;
input float[64] theta_07;
input float[64] theta_08;
input float[64] theta_09;
input float[64] theta_10;
ry(theta_00) q[0];
ry(theta_01) q[1];
cx q[0], q[1];
ry(theta_02) q[0];
ry(theta_03) q[2];
cx q[0], q[2];
ry(theta_04) q[1];
ry(theta_05) q[2];
cx q[1], q[2];
ry(theta_06) q[0];
ry(theta_07) q[2];
cx q[0], q[2];
ry(theta_08) q[0];
ry(theta_09) q[1];
ry(theta_10) q[2];
