peano(0, z) :- !.
peano(N, s(P)) :- M is N - 1, peano(M, P).

number(z, 0).
number(s(P), N) :- number(P, M), N is M + 1.

add(z, B, B).
add(s(Smaller), B, s(C)) :- add(Smaller, B, C).

result(Half) :- peano(20000, N), add(X, X, N), number(X, Half).
