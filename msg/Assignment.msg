# A state variable and its value.

string variable  # As in RMPL: `weather`, `fire(shed)`.
string value     # Empty: the variable has no value.
