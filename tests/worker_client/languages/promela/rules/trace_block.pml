/* A trace block must match each send and receive on the channels that it names. */
chan c = [1] of { byte };
active proctype p() { do :: c!1; c?_; c!2; c?_ od }
trace { do :: c!1; c!2 od }
