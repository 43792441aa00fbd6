/* Comes before the model's code, and gives its functions other names, so that observer.c can stand in for them. */

#define model_successors own_successors
#define model_check own_check
#define model_terminated own_terminated
#define model_atom own_atom
#define model_digest own_digest
#define model_cut_bits own_cut_bits
