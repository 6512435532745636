package io.coreraid.service.internal.admin;

import com.google.gson.JsonObject;
import io.coreraid.service.internal.protocol.Json;
import io.coreraid.service.internal.work.Job;
import io.coreraid.service.internal.work.Jobs;
import io.coreraid.store.internal.engine.Progress;
import io.coreraid.store.internal.operations.Task;
import java.io.IOException;
import java.lang.reflect.RecordComponent;
import java.time.Duration;
import java.util.Map;

/** Runs the changes that take no content: short ones at once, and long ones as jobs. */
record Tasks(Jobs jobs) {
  private static final long MAX_WAIT_MILLIS = 10_000;

  void start(AdminCall request, String path, Class<? extends Task<?>> type) throws IOException {
    Task<?> task = request.read(type);
    boolean dryRun = request.call().flag("dryRun");
    if (task instanceof Task.Lengthy<?>) {
      request.reply(
          202, jobs.submit(path.substring(path.indexOf('/') + 1), false, dryRun, task::run).info());
    } else {
      request.reply(200, request.backend().run(task, dryRun, Progress.NONE));
    }
  }

  /** A query's fields come as parameters. */
  static Object answer(AdminCall request, Class<? extends Task<?>> type) throws IOException {
    JsonObject fields = new JsonObject();
    for (RecordComponent field : type.getRecordComponents()) {
      String name = field.getName();
      if (field.getType() == boolean.class) {
        fields.addProperty(name, request.call().flag(name));
      } else {
        fields.addProperty(
            name, name.equals("bucket") ? request.bucket() : request.call().query().get(name));
      }
    }
    Task<?> query = Json.request(fields.toString(), type);
    return request.backend().run(query, false, Progress.NONE).result();
  }

  Object list() {
    return Map.of("jobs", jobs.all().stream().map(Job::info).toList());
  }

  Object show(AdminCall request) throws IOException {
    Job job = jobs.find(request.id());
    job.awaitEnd(
        Duration.ofMillis(Math.min(MAX_WAIT_MILLIS, request.call().number("waitMillis", 0))));
    return job.info();
  }

  Object cancel(AdminCall request) throws IOException {
    Job job = jobs.find(request.id());
    job.cancel();
    return job.info();
  }
}
