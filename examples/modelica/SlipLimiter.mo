model SlipLimiter "Lowers each wheel's pressure as its slip grows. Its names are Kamm's, so it needs no wiring"
  parameter Real wheel_radius(unit = "m") = 0.316;
  parameter Real release_slip = 0.3 "Slip at which the pressure reaches zero";
  parameter Real gain(unit = "Pa") = 500e5;
  parameter String mode = "on" "With any other value, the pedal alone brakes";
  input Real brake_pedal_pressure(unit = "Pa");
  input Real vx(unit = "m/s");
  input Real wheel_speed[4](each unit = "rad/s");
  output Real brake_command[4](each unit = "Pa");
protected
  Real limit[4] = {max(gain*(release_slip - 1 + wheel_speed[k]*wheel_radius/max(vx, 1)), 0) for k in 1:4};
equation
  for k in 1:4 loop
    brake_command[k] = noEvent(if mode == "on" and vx > 1 and limit[k] < brake_pedal_pressure then limit[k] else -1);
  end for;
  annotation(experiment(StopTime = 10));
end SlipLimiter;
