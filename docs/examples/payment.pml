/* A shop asks a bank to charge a card, and asks again when no answer comes. The line may lose a few messages.
   With -D NUMBERED the bank recognises a request that it has served already. */

#ifndef ORDERS
#define ORDERS 2
#endif

mtype = { charge, done };
chan to_bank = [1] of { mtype, byte };
chan to_shop = [1] of { mtype, byte };
byte charged, losses;

inline send(line, kind, order) {
  if
  :: line!kind(order)
  :: losses < 2 -> losses++; printf("lost: %e %d\n", kind, order)
  fi
}

active proctype Shop() {
  byte order;
  for (order : 1 .. ORDERS) {
    do
    :: send(to_bank, charge, order);
       if
       :: to_shop?done(eval(order)) -> break
       :: timeout
       fi
    od;
    assert(charged == order)
  }
}

active proctype Bank() {
  byte number, served;
end:
  do
  :: to_bank?charge(number) ->
     if
#ifdef NUMBERED
     :: number == served
#endif
     :: else -> charged++; served = number
     fi;
     send(to_shop, done, number)
  od
}

ltl all_paid { <> (charged >= ORDERS) }
