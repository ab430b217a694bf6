"""Model predictive control on CasADi and IPOPT. Neither is loaded until a controller is made."""
