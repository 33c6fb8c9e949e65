data Walker = Walker Int Int Int

walk :: Int -> Walker -> Int
walk 0 (Walker seed x y) = x * x + y * y + seed
walk steps (Walker old x y) =
  let seed = (old * 1103515245 + 12345) `rem` 2147483648
   in walk (steps - 1) $
        Walker seed (x + (seed `quot` 256) `rem` 3 - 1) (y + (seed `quot` 65536) `rem` 3 - 1)

main :: IO ()
main = print (walk 20000000 (Walker 1 0 0))
