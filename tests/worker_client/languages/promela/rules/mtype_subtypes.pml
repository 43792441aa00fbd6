/* Each subtype of mtype counts by itself. */
mtype:fruit = { apple, pear }; mtype:size = { small, large, huge };
active proctype p() { mtype:fruit f = apple; mtype:size s = large; assert(f == 2 && s == 2 && huge == 1) }
