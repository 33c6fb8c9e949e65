odds :: Int -> [Int]
odds n = n : odds (n + 2)

passes :: Int -> [Int] -> Bool
passes n (p : rest) = p * p > n || (n `rem` p /= 0 && passes n rest)

primes :: [Int]
primes = 2 : filter (\n -> passes n primes) (odds 3)

main :: IO ()
main = print (primes !! 400000)
