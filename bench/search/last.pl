down(0, []) :- !.
down(N, [N|Rest]) :- M is N - 1, down(M, Rest).

join([], Ys, Ys).
join([X|Rest], Ys, [X|Zs]) :- join(Rest, Ys, Zs).

total(0, _, 0) :- !.
total(Rounds, Xs, Sum) :-
    once(join(_, [X], [Rounds|Xs])), Fewer is Rounds - 1, total(Fewer, Xs, Rest), Sum is X + Rest.

result(Sum) :- down(10000, Xs), total(2000, Xs, Sum).
