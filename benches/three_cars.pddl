; For the factory domain of PlanSys2's behaviour tree example.
(define (problem three-cars)
  (:domain factory)
  (:objects
    porter - robot
    rack paint_shop cabinet line socket - zone
    wheels1 wheels2 wheels3 shell1 shell2 shell3 helm1 helm2 helm3 - piece
    car1 car2 car3 - car)
  (:init
    (robot_at porter line) (robot_available porter)
    (is_assembly_zone line) (is_recharge_zone socket)
    (piece_is_wheel wheels1) (piece_at wheels1 rack) (piece_not_used wheels1)
    (piece_is_wheel wheels2) (piece_at wheels2 rack) (piece_not_used wheels2)
    (piece_is_wheel wheels3) (piece_at wheels3 rack) (piece_not_used wheels3)
    (piece_is_body_car shell1) (piece_at shell1 paint_shop) (piece_not_used shell1)
    (piece_is_body_car shell2) (piece_at shell2 paint_shop) (piece_not_used shell2)
    (piece_is_body_car shell3) (piece_at shell3 paint_shop) (piece_not_used shell3)
    (piece_is_steering_wheel helm1) (piece_at helm1 cabinet) (piece_not_used helm1)
    (piece_is_steering_wheel helm2) (piece_at helm2 cabinet) (piece_not_used helm2)
    (piece_is_steering_wheel helm3) (piece_at helm3 cabinet) (piece_not_used helm3))
  (:goal (and (car_assembled car1) (car_assembled car2) (car_assembled car3))))
