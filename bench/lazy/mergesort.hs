numbers :: Int -> Int -> [Int]
numbers 0 _ = []
numbers count x = x : numbers (count - 1) ((x * 1103515245 + 12345) `rem` 2147483648)

merge :: [Int] -> [Int] -> [Int]
merge [] rest = rest
merge rest [] = rest
merge xs@(x : laterXs) ys@(y : laterYs) =
  if x <= y then x : merge laterXs ys else y : merge xs laterYs

pairs :: [[Int]] -> [[Int]]
pairs (a : b : rest) = merge a b : pairs rest
pairs lists = lists

sort :: [[Int]] -> [Int]
sort [] = []
sort [only] = only
sort lists = sort (pairs lists)

main :: IO ()
main =
  print . foldl (\total x -> (total * 31 + x) `rem` 1000003) 0 . sort $
    map (: []) (numbers 500000 1)
