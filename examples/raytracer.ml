(* Traces rays through some spheres on a chequered floor. Given a file name, and perhaps a width, it
   writes a PPM image. Given none, it draws a sketch in characters.

   pcf run examples/raytracer.ml -- spheres.ppm 1200 *)

type vector = { x : float; y : float; z : float }
type sphere = { centre : vector; radius : float; paint : vector -> vector; shine : float }

let vector x y z = { x; y; z }
let ( +| ) a b = vector (a.x +. b.x) (a.y +. b.y) (a.z +. b.z)
let ( *| ) k a = vector (k *. a.x) (k *. a.y) (k *. a.z)
let ( -| ) a b = a +| (-1. *| b)
let dot a b = (a.x *. b.x) +. (a.y *. b.y) +. (a.z *. b.z)
let normalise a = 1. /. sqrt (dot a a) *| a

let chequered point =
  if truncate (floor point.x +. floor point.z) land 1 = 0 then vector 0.9 0.9 0.85
  else vector 0.15 0.2 0.25

let ball x z radius colour =
  { centre = vector x (radius -. 1.) z; radius; paint = (fun _ -> colour); shine = 0.35 }

let scene =
  [ { centre = vector 0. (-1001.) 0.; radius = 1000.; paint = chequered; shine = 0.15 };
    ball 0. 5. 1. (vector 0.9 0.2 0.15);
    ball (-1.7) 4.2 0.6 (vector 0.2 0.7 0.3);
    ball 1.5 3.8 0.5 (vector 0.2 0.4 0.9) ]

let sun = normalise (vector (-0.6) 1. (-0.5))

(* How far along the ray the sphere is. The margin keeps a ray from hitting what it has just left. *)
let distance origin direction { centre; radius; _ } =
  let offset = centre -| origin in
  let middle = dot offset direction in
  let square = (middle *. middle) -. dot offset offset +. (radius *. radius) in
  if square < 0. || middle -. sqrt square < 1e-6 then infinity else middle -. sqrt square

let nearest origin direction =
  let nearer (least, found) sphere =
    let far = distance origin direction sphere in
    if far < least then (far, Some sphere) else (least, found)
  in
  List.fold_left nearer (infinity, None) scene

let rec trace bounces origin direction =
  match nearest origin direction with
  | _, None -> vector 0.7 0.8 1. -| (direction.y *| vector 0.5 0.4 0.1)
  | far, Some sphere ->
      let point = origin +| (far *| direction) in
      let normal = normalise (point -| sphere.centre) in
      let light = if fst (nearest point sun) = infinity then max 0. (dot normal sun) else 0. in
      let own = (0.15 +. (0.85 *. light)) *| sphere.paint point in
      if bounces = 0 then own
      else
        let mirrored = direction -| (2. *. dot direction normal *| normal) in
        ((1. -. sphere.shine) *| own) +| (sphere.shine *| trace (bounces - 1) point mirrored)

(* The mean of four rays. Every picture shows the same view, which is 3 wide by 2 high. *)
let pixel width height column row =
  let total = ref (vector 0. 0. 0.) in
  for sample = 0 to 3 do
    let across = (float column +. 0.25 +. (0.5 *. float (sample mod 2))) /. float width in
    let down = (float row +. 0.25 +. (0.5 *. float (sample / 2))) /. float height in
    let direction = normalise (vector (1.2 *. (across -. 0.5)) (0.8 *. (0.4 -. down)) 1.) in
    total := !total +| trace 4 (vector 0. 0.3 0.) direction
  done;
  0.25 *| !total

let level most brightness = min most (truncate (float (most + 1) *. brightness))

let write_image name width =
  let height = width * 2 / 3 and out = open_out_bin name in
  Printf.fprintf out "P6\n%d %d\n255\n" width height;
  for row = 0 to height - 1 do
    for column = 0 to width - 1 do
      let { x; y; z } = pixel width height column row in
      List.iter (fun part -> output_byte out (level 255 (sqrt part))) [ x; y; z ]
    done
  done;
  close_out out

let sketch () =
  for row = 0 to 23 do
    let shade column = "@%#*+=-:. ".[level 9 (dot (pixel 72 24 column row) (vector 0.3 0.6 0.1))] in
    print_endline (String.init 72 shade)
  done

let () =
  match Sys.argv with
  | [| _ |] -> sketch ()
  | [| _; name |] -> write_image name 600
  | [| _; name; width |] when int_of_string_opt width > Some 1 -> write_image name (int_of_string width)
  | _ -> prerr_endline "usage: raytracer [FILE [WIDTH]]"; exit 2
