% Writes octave.mat and octave_hdf5.mat. They are from Octave 7.3, and the second is kept compressed.
save_header_format_string("# Created by Octave 7.3.0");
ramp = 1:8;
tenths = 0:0.1:0.3;
falling = 4:-1:1;
row = [0.5 -1.25 2 0.75];
column = [1+2i; -3i];
narrow = single([0.5 0.25i]);
flags = [true false true true];
rows = [1 2 3 4; 5 6 7 8];
whole = int8(rows);
cube = reshape(1:8, 2, 2, 2);
thin = sparse([0; 3; 0; 4i]);
diagonal = diag([1 2i]);
shuffled = eye(4)(:, [2 3 4 1]);
found = find([0 1 1]);
global shared
shared = [3 4];
gap = [1 NA];
energy = -1.1;
nothing = [];
remark = "two\n# name: lines";
by_char = struct("psi", [0.6 -0.8], "labels", ["11"; "00"]);
by_cell = struct("psi", [0.6 -0.8], "labels", {{"11", "00"}});
by_index = struct("amplitude", [0.6 -0.8], "index", uint64([3 0]));
several = struct("a", {1, 2});
scaled = @(x) energy * x;
save octave.mat
save -hdf5 octave_hdf5.mat ramp rows by_char by_cell
