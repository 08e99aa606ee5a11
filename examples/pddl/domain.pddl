; A courier that carries one parcel at a time, through doors that are open only for a while.
(define (domain courier)
  (:requirements :typing :durative-actions :negative-preconditions :equality :timed-initial-literals)
  (:types robot parcel - thing room)
  (:predicates (at ?x - thing ?r - room) (holding ?r - robot ?p - parcel) (busy ?r - robot)
               (open ?r - room))
  (:functions (metres ?a ?b - room) (speed ?r - robot))

  (:durative-action drive
    :parameters (?r - robot ?from ?to - room)
    :duration (= ?duration (/ (metres ?from ?to) (speed ?r)))
    :condition (and (at start (at ?r ?from)) (at start (not (= ?from ?to))) (over all (open ?to)))
    :effect (and (at start (not (at ?r ?from))) (at end (at ?r ?to))))

  (:durative-action pick
    :parameters (?r - robot ?p - parcel ?in - room)
    :duration (= ?duration 2)
    :condition (and (over all (at ?r ?in)) (at start (at ?p ?in)) (at start (not (busy ?r))))
    :effect (and (at start (not (at ?p ?in))) (at start (busy ?r)) (at end (holding ?r ?p))))

  (:durative-action drop
    :parameters (?r - robot ?p - parcel ?in - room)
    :duration (= ?duration 1)
    :condition (and (over all (at ?r ?in)) (at start (holding ?r ?p)))
    :effect (and (at start (not (holding ?r ?p))) (at end (not (busy ?r))) (at end (at ?p ?in)))))
