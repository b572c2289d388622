package org.probsparql;

import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.jena.query.QueryCancelledException;

/**
 * Stops one piece of work, on request or at a deadline. Jena's own timeout covers only the first
 * WHERE of an update, and not the writing of a result.
 */
public final class Cancellation {
    private static final ScheduledThreadPoolExecutor TIMER = new ScheduledThreadPoolExecutor(
            1, Thread.ofPlatform().name("probsparql-timer").daemon().factory());

    static {
        TIMER.setRemoveOnCancelPolicy(true);
        // Only an alarm that is the next one due wakes the thread. This keeps most from being so.
        TIMER.scheduleWithFixedDelay(() -> { /* a placeholder */ }, 5, 5, TimeUnit.SECONDS);
    }

    private final AtomicBoolean signal = new AtomicBoolean();
    private volatile boolean timedOut;
    private Future<?> alarm;

    /** The flag that Jena's iterators poll. */
    public AtomicBoolean signal() {
        return signal;
    }

    public void cancel() {
        signal.set(true);
    }

    public void check() {
        if (signal.get())
            throw new QueryCancelledException();
    }

    public boolean timedOut() {
        return timedOut;
    }

    public void startClock(double seconds) {
        alarm = TIMER.schedule(() -> {
            timedOut = true;
            cancel();
        }, (long) (seconds * 1e6), TimeUnit.MICROSECONDS);
    }

    public void stopClock() {
        if (alarm != null)
            alarm.cancel(false);
    }
}
