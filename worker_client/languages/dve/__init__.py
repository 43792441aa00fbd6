"""DVE, the language of DiVinE 2 and the BEEM benchmark."""
