// A call whose pointer holds no function of the input is unknown code, unless it can only be null.
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
typedef void action(int *);
static struct { action *hook; } settings[2];
static void wants_two(int *out, int unused) { *out = 1; } // @two
int main(int argc, char **argv) {
  int parsed = 0, scanned = 0, received = 0, in_rom = 0, short_call = 0, never = 0;
  action *from_text, *from_file, *cast = (action *)wants_two;
  if (argc > 5) {
    ((action *)strtoul(argv[1], 0, 16))(&parsed);
    sscanf(argv[2], "%p", &from_text);
    from_text(&scanned);
    read(0, &from_file, sizeof from_file);
    from_file(&received);
    ((action **)0x10000)[3](&in_rom);
  }
  cast(&short_call);
  if (settings[argc].hook) settings[argc].hook(&never);
  return parsed + scanned + received + in_rom + never + !short_call; // @end
}
//? constants main:@end -parsed=0 -scanned=0 -received=0 -in_rom=0 +never=0
//? reaching main:@end +short_call@two
