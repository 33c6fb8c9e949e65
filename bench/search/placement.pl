down(0, []) :- !.
down(N, [N|Rest]) :- M is N - 1, down(M, Rest).

pick(X, [X|Rest], Rest).
pick(Y, [X|Rest], [X|Others]) :- pick(Y, Rest, Others).

safe([], _, _).
safe([Other|Rest], Queen, Distance) :-
    Queen =\= Other + Distance, Queen =\= Other - Distance,
    Further is Distance + 1, safe(Rest, Queen, Further).

place([], Board, Board).
place([C|Cs], Board, Final) :-
    pick(Queen, [C|Cs], Rest), safe(Board, Queen, 1), place(Rest, [Queen|Board], Final).

result(Last) :- down(11, Columns), place(Columns, [], [Last|_]).
