// flags: --check bounds
// Glibc has stored the handle by the time that the thread runs. An object that is gone before is a crash.
#include <pthread.h>
#include <stdlib.h>
struct client { pthread_t thread; };
void *serve(void *client) {
  free(client); // holds
  return 0;
}
int main(void) {
  struct client *client = malloc(sizeof *client);
  pthread_create(&client->thread, 0, serve, client); // holds
  struct client *gone = malloc(sizeof *gone);
  free(gone);
  pthread_create(&gone->thread, 0, serve, 0); // fails: all
}
