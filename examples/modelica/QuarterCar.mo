model QuarterCar "One wheel under a quarter of the car, braked from 100 km/h through Kamm's ABS"
  parameter Real friction = 0.8 "Peak of the tyre's curve";
  parameter Real stiffness = 12, shape = 1.65 "B and C of the Magic Formula";
  parameter Boolean withAbs = true;
  Real distance(start = 0, fixed = true, unit = "m");
  Real speed(start = 100/3.6, fixed = true, unit = "m/s");
  Real spin(start = 100/3.6/ecu.wheel_radius, fixed = true, unit = "rad/s");
  Real pressure(start = 0, fixed = true, unit = "Pa");
  Real pedal = 160e5*min(time/0.1, 1);
  Real slip = (spin*ecu.wheel_radius - speed)/speed;
  Real load = ecu.mass/4*9.81;
  Real force = friction*load*sin(shape*atan(stiffness*slip));
  // The import gives no input a default. All four of the ABS's wheels are this one.
  abs_me_FMU ecu(
    brake_pedal_pressure = pedal, vx = speed, ax = force/(ecu.mass/4), friction_known = 1,
    wheel_speed_fl = spin, wheel_speed_fr = spin, wheel_speed_rl = spin, wheel_speed_rr = spin,
    fz_fl = load, fz_fr = load, fz_rl = load, fz_rr = load,
    brake_pressure_fl = pressure, brake_pressure_fr = pressure, brake_pressure_rl = pressure, brake_pressure_rr = pressure,
    friction_fl = friction, friction_fr = friction, friction_rl = friction, friction_rr = friction,
    drive_torque_fl = 0, drive_torque_fr = 0, drive_torque_rl = 0, drive_torque_rr = 0,
    slip_request_fl = 0, slip_request_fr = 0, slip_request_rl = 0, slip_request_rr = 0,
    brake_request_fl = 0, brake_request_fr = 0, brake_request_rl = 0, brake_request_rr = 0,
    vy = 0, ay = 0, yaw_rate = 0, yaw_rate_error = 0, road_wheel_angle = 0, rear_steer_angle = 0,
    wheel_speed_fault = 0, motion_fault = 0, pedal_fault = 0);
equation
  der(distance) = speed;
  ecu.mass/4*der(speed) = force;
  // The brake's torque fades as the wheel comes to rest, so that it cannot turn it backwards.
  ecu.wheel_inertia*der(spin) = -force*ecu.wheel_radius - ecu.brake_gain_front*pressure*tanh(spin/0.1);
  ecu.brake_lag*der(pressure) = noEvent(if withAbs and ecu.brake_command_fl >= 0 then ecu.brake_command_fl else pedal) - pressure;
  when speed < 1 then
    terminate("The car has stopped");
  end when;
end QuarterCar;
