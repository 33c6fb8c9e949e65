import Prelude hiding (iterate, take)

iterate :: (a -> a) -> a -> [a]
iterate f x = x : iterate f (f x)

take :: Int -> [a] -> [a]
take 0 _ = []
take n (x : rest) = x : take (n - 1) rest

main :: IO ()
main =
  print . foldl (+) 0 . take 20000000 . map (`rem` 1000) . filter (\x -> x `rem` 3 /= 0) $
    iterate (\x -> (x * 1103515245 + 12345) `rem` 2147483648) (1 :: Int)
