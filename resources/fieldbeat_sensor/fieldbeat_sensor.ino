// Fieldbeat's sensor sketch, for an Arduino Uno, Nano, Mega or Leonardo. In Fieldbeat it is the device "sketch".
//
//   AD8232:        OUTPUT to A0, LO+ to D10, LO- to D11, 3.3V to 3.3V, GND to GND
//   pulse sensor:  signal to A1, + to 5V, - to GND
//
// Either may be left out. A timer takes 500 samples a second, whatever the serial port is doing.
// A frame is ten bytes, high byte first: FB 01, counter, ECG (top bit: lead off), pulse, CRC-16/XMODEM.

#include <util/crc16.h>

const uint16_t RATE_HZ = 500;
const uint8_t ECG_PIN = A0, PULSE_PIN = A1, LEAD_OFF_PLUS_PIN = 10, LEAD_OFF_MINUS_PIN = 11;
const uint16_t LEAD_OFF = 0x8000;
const uint8_t QUEUE_SIZE = 64;

struct Sample {
  uint16_t counter, ecg, pulse;
};

volatile Sample queue[QUEUE_SIZE];
volatile uint8_t head = 0, tail = 0;

ISR(TIMER1_COMPA_vect) {
  static uint16_t counter = 0;
  const uint8_t next = (head + 1) % QUEUE_SIZE;
  if (next != tail) {  // when the queue is full the counter still moves on, so the loss shows
    const bool isOff = digitalRead(LEAD_OFF_PLUS_PIN) || digitalRead(LEAD_OFF_MINUS_PIN);
    queue[head].counter = counter;
    queue[head].ecg = analogRead(ECG_PIN) | (isOff ? LEAD_OFF : 0);
    queue[head].pulse = analogRead(PULSE_PIN);
    head = next;
  }
  counter++;
}

void setup() {
  Serial.begin(115200);
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);

  noInterrupts();
  TCCR1A = 0;
  TCCR1B = bit(WGM12) | bit(CS11);  // the timer restarts itself, and counts every 8th cycle
  OCR1A = F_CPU / 8 / RATE_HZ - 1;
  TCNT1 = 0;
  TIMSK1 = bit(OCIE1A);
  interrupts();
}

uint16_t send(uint16_t value, uint16_t crc) {
  Serial.write(highByte(value));
  Serial.write(lowByte(value));
  return _crc_xmodem_update(_crc_xmodem_update(crc, highByte(value)), lowByte(value));
}

void loop() {
  if (tail == head) return;
  uint16_t crc = send(0xFB01, 0);
  crc = send(queue[tail].counter, crc);
  crc = send(queue[tail].ecg, crc);
  crc = send(queue[tail].pulse, crc);
  send(crc, 0);
  tail = (tail + 1) % QUEUE_SIZE;
}
