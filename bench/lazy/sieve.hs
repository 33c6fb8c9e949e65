from :: Int -> [Int]
from n = n : from (n + 1)

sieve :: [Int] -> [Int]
sieve (p : rest) = p : sieve (filter (\n -> n `rem` p /= 0) rest)

main :: IO ()
main = print (sieve (from 2) !! 7000)
