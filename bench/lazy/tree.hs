data Tree = Leaf | Node Tree Int Tree

insert :: Int -> Tree -> Tree
insert key Leaf = Node Leaf key Leaf
insert key tree@(Node left here right)
  | key < here = Node (insert key left) here right
  | key > here = Node left here (insert key right)
  | otherwise = tree

fill :: Int -> Int -> Tree -> Tree
fill 0 _ tree = tree
fill count x tree =
  fill (count - 1) ((x * 1103515245 + 12345) `rem` 2147483648) (insert (x `rem` 50021) tree)

size :: Tree -> Int
size Leaf = 0
size (Node left _ right) = size left + 1 + size right

main :: IO ()
main = print (size (fill 500000 1 Leaf))
