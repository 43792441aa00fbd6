/* !! finds its place with the values as given, and cuts them to fit only then. */
chan c = [3] of { byte };
active proctype p() { short v = 257; c!5; c!!v; v = -1; c!!v; c?255; c?5; c?1 }
