% The test is written into the generator, so that the search is the lazy program's and not n!.
down(0, []) :- !.
down(N, [N|Rest]) :- M is N - 1, down(M, Rest).

pick(X, [X|Rest], Rest).
pick(Y, [X|Rest], [X|Others]) :- pick(Y, Rest, Others).

ascending([], _, []).
ascending([X|Xs], Previous, [Y|Ys]) :- pick(Y, [X|Xs], Rest), Previous =< Y, ascending(Rest, Y, Ys).

result(First) :- down(20, Xs), ascending(Xs, 0, [First|_]).
