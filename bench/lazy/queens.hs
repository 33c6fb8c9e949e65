range :: Int -> Int -> [Int]
range low high = if low > high then [] else low : range (low + 1) high

safe :: Int -> Int -> [Int] -> Bool
safe _ _ [] = True
safe queen distance (other : rest) =
  queen /= other && queen /= other + distance && queen /= other - distance
    && safe queen (distance + 1) rest

boards :: Int -> Int -> [[Int]]
boards _ 0 = [[]]
boards size rows = concatMap extend (boards size (rows - 1))
  where extend board = map (: board) (filter (\queen -> safe queen 1 board) (range 1 size))

main :: IO ()
main = print (length (boards 12 12))
